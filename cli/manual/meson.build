cli_sources += files('bash.c', 'man.c', 'markdown.c', 'walk.c')
