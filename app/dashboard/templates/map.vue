<template>
  <div class="ma-map">
    <h3>Infectious today, by county <small v-if="chosen">Click to choose</small></h3>
    <svg :viewBox="`-3 -3 ${picture.size[0] + 6} ${picture.size[1] + 6}`" role="img" aria-label="Map of prevalence by county">
      <path v-for="[id, name, path, row] in picture.counties" :key="id" :d="path" :fill="colour(shares[row])" :data-county="id" @click="pick(id)">
        <title>{{ name }}: {{ (100 * shares[row]).toPrecision(2) }}%</title>
      </path>
      <path v-for="county in picture.counties.filter(c => c[0] === chosen)" key="chosen" :d="county[2]" class="ma-chosen"></path>
    </svg>
    <div class="ma-scale" :style="{ backgroundImage: `linear-gradient(to right, ${picture.colours.join()})` }">
      <span v-for="share in [0.0001, 0.001, 0.01, 0.1]" :key="share" :style="{ left: 100 * position(share) + '%' }">{{ +(100 * share).toFixed(2) }}%</span>
    </div>
  </div>
</template>
<script>
module.exports = {
  methods: {
    position(share) {
      const [low, high] = this.picture.range
      return Math.min(Math.log(Math.max(share || 0, low) / low) / Math.log(high / low), 1)
    },
    colour(share) { return this.picture.colours[Math.round(this.position(share) * (this.picture.colours.length - 1))] },
  },
}
</script>
