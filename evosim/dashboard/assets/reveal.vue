<template><span></span></template>
<script>
module.exports = {
  mounted() {
    // After the picture has its height.
    setTimeout(() => this.$el.closest(".card")?.scrollIntoView({ block: "end" }), 200);
  },
};
</script>
