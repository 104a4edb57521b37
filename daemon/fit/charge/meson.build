charge_sources = files('charge.c')
