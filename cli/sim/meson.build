cli_sources += files('csv.c')
