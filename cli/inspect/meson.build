cli_sources += files('overview.c', 'rows.c', 'views.c')
