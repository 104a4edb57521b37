driver_sources += files('cells.c', 'header.c', 'instruments.c', 'layout.c', 'pairs.c', 'table.c')
