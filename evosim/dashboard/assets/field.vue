<template>
  <v-text-field v-model="draft" :label="label" dense hide-details @blur="send" @keyup.enter="send" />
</template>

<script>
// What is being typed stays in the browser. Solara's InputText loses it at every new frame.
module.exports = {
  data: () => ({ draft: "", sent: "" }),
  created() {
    this.show();
  },
  watch: {
    value() {
      this.show();
    },
    version() {
      this.show();
    },
  },
  methods: {
    show() {
      this.draft = this.sent = this.value;
    },
    send() {
      if (this.draft !== this.sent) this.entered((this.sent = this.draft));
    },
  },
};
</script>
