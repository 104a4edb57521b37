cli_sources += files('archive.c', 'dashboard.c', 'feed.c', 'listing.c', 'pages.c', 'scan_job.c',
  'scans.c', 'server.c', 'tab.c')
cli_dependencies += [dependency('libmicrohttpd'), libsystemd]
