<template>
  <div class="chart" role="img" :aria-label="label"></div>
</template>

<script>
// Solara's own FigureEcharts fails if an option arrives before the library has loaded.
const SUPERSCRIPTS = Object.fromEntries([..."-0123456789"].map((c, i) => [c, "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"[i]]));
const powerOfTen = (power) => "10" + [...String(Math.round(power))].map((c) => SUPERSCRIPTS[c]).join("");

module.exports = {
  mounted() {
    requirejs([`${window.solara.cdn}/echarts@5.4.0/dist/echarts.min.js`], (echarts) => {
      if (this._isDestroyed) return;
      this.chart = echarts.init(this.$el);
      this.chart.getZr().on("click", this.pick);
      this.observer = new ResizeObserver(() => this.chart.resize());
      this.observer.observe(this.$el);
      this.schedule();
    });
  },
  beforeDestroy() {
    cancelAnimationFrame(this.request);
    this.observer?.disconnect();
    this.chart?.dispose();
  },
  watch: {
    option() {
      this.schedule();
    },
  },
  methods: {
    // A browser that falls behind draws only the newest option.
    schedule() {
      cancelAnimationFrame(this.request);
      if (this.chart) this.request = requestAnimationFrame(this.draw);
    },
    draw() {
      const option = JSON.parse(this.option);
      for (const axis of [option.yAxis].flat()) {
        if (axis.powersOfTen) axis.axisLabel = { formatter: powerOfTen };
      }
      this.chart.setOption({ ...option, animation: false }, { notMerge: true });
    },
    pick({ offsetX, offsetY }) {
      if (this.pickable && this.chart.containPixel({ gridIndex: 0 }, [offsetX, offsetY])) {
        this.picked(this.chart.convertFromPixel({ xAxisIndex: 0, yAxisIndex: 0 }, [offsetX, offsetY]));
      }
    },
  },
};
</script>
