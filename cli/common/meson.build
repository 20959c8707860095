cli_sources += files('arguments.c', 'drive.c', 'files.c', 'help.c', 'json.c', 'summary.c')
