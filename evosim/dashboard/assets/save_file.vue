<template>
  <v-btn small text color="primary" @click="save"><v-icon left>mdi-download</v-icon>Download</v-btn>
</template>

<script>
// The text is here before the click. Solara's FileDownload can save "null" on a quick second one.
module.exports = {
  methods: {
    save() {
      const link = document.createElement("a");
      link.download = this.file_name;
      link.href = `data:application/toml;charset=utf-8,${encodeURIComponent(this.text)}`;
      link.click();
    },
  },
};
</script>
