subdir('cli')
subdir('dashboard')
