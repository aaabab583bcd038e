vuetifyThemes = { light: { primary: "#0072B2", error: "#B34A00" } };
