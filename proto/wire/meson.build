proto_sources += files('client.c', 'keys.c', 'subscription.c', 'wire.c')
proto_dependencies += zeromq

install_subdir('schemas', install_dir: get_option('datadir') / 'tpar')
