subdir('cli')
subdir('dashboard')
subdir('benchmarks')
