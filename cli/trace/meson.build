cli_sources += files('convert.c', 'gen.c', 'info.c', 'output.c', 'progress.c')
