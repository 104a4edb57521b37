proto_sources += files('chunk.c', 'format.c', 'lock.c', 'reader.c', 'sql.c', 'store.c')
proto_dependencies += [sqlite, dependency('zlib')]
