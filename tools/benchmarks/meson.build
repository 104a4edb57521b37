shared_module('table_likelihood', 'table_likelihood.c', bench_sample, dependencies: core,
  build_by_default: false)
