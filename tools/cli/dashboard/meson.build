cli_sources += files('dashboard.c', 'feed.c', 'pages.c', 'server.c')
cli_dependencies += [dependency('libmicrohttpd'), libsystemd]
