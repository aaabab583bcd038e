<template>
  <div>
    <v-btn small text color="primary" @click="$refs.input.click()">
      <v-icon left>mdi-folder-open-outline</v-icon>Open a file
    </v-btn>
    <input ref="input" type="file" accept=".toml,text/plain" hidden @change="read" />
  </div>
</template>

<script>
module.exports = {
  methods: {
    // The bytes go as they are, since evosim works out the encoding.
    read() {
      const [file] = this.$refs.input.files;
      if (!file) return;
      const reader = new FileReader();
      reader.onloadend = () => {
        this.opened({ name: file.name, base64: (reader.result || "").split(",")[1] || "" });
        this.$refs.input.value = ""; // so that the same file can be opened again, once mended
      };
      reader.readAsDataURL(file.slice(0, this.most_bytes));
    },
  },
};
</script>
