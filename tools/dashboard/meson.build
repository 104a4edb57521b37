# tpar finds the copies in the build folder beside itself.
foreach name : ['app.js', 'charts.js', 'csv.js', 'downloads.js', 'facts.js', 'health.js',
                'index.html', 'panels.js', 'runs.js', 'scan.js', 'style.css', 'tabs.js',
                'warnings.js', 'well.js', 'words.js']
  configure_file(input: name, output: name, copy: true,
    install_dir: get_option('datadir') / 'tpar/dashboard')
endforeach
