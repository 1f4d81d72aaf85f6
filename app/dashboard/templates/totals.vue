<template>
  <div class="ma-totals">
    <div v-for="figure in totals" :key="figure.name">
      <b :data-test="figure.name + '-averted'">{{ figure.averted }}</b>
      <span>{{ figure.name }} averted</span>
      <small><span :data-test="figure.name">{{ figure.total }}</span> so far</small>
    </div>
  </div>
</template>
<script>
module.exports = {}
</script>
