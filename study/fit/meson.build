# In the order of files.h.
fit_files = custom_target(
  'fit_files',
  input: ['fit.fio', 'start.ini'],
  output: 'files.c',
  command: [embed, 'fit_files', '@INPUT@'],
  capture: true,
)
fit_lib = static_library(
  'fit',
  fit_files,
  files(
    'descent.c',
    'estimate.c',
    'evidence.c',
    'fio_result.c',
    'history.c',
    'keys.c',
    'misfit.c',
    'order.c',
    'polish.c',
    'probes.c',
    'rehearsal.c',
    'report.c',
    'runner.c',
    'search.c',
    'sheet.c',
    'sheet_cells.c',
    'sources.c',
    'structure.c',
  ),
  dependencies: study_dep,
)
fit_dep = declare_dependency(link_with: fit_lib, dependencies: study_dep)
