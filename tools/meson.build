subdir('cli')
subdir('dashboard')
subdir('benchmarks')
subdir('rings')
