cli_sources += files(
  'arguments.c',
  'drive.c',
  'files.c',
  'help.c',
  'machine.c',
  'present.c',
  'run_options.c',
  'summary.c',
  'trace_options.c',
)
