# tpar finds the copies in the build folder beside itself.
foreach name : ['app.js', 'charts.js', 'facts.js', 'index.html', 'panels.js', 'style.css',
                'warnings.js', 'well.js', 'words.js']
  configure_file(input: name, output: name, copy: true,
    install_dir: get_option('datadir') / 'tpar/dashboard')
endforeach
