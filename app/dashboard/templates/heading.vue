<template>
  <div class="ma-heading">
    <h2>{{ drawn }} people in <span data-test="county">{{ county }}</span></h2>
    <label>Tract
      <select :value="tract" @change="choose($event.target.value)">
        <option v-for="option in tracts" :key="option[0]" :value="option[0]">{{ option[1] }}</option>
      </select>
    </label>
  </div>
</template>
<script>
module.exports = {}
</script>
