cli_sources += files('vary.c')
