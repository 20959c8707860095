study_below = [job_dep, json, threads]
study_lib = static_library(
  'study',
  files(
    'grid.c',
    'html/comparison.c',
    'html/energy.c',
    'html/latency.c',
    'html/markup.c',
    'html/page.c',
    'html/plot.c',
    'html/timeline.c',
    'html/wear.c',
    'job_run.c',
    'job_table.c',
    'json.c',
    'merge.c',
    'metrics.c',
    'notes.c',
    'record.c',
    'run.c',
    'sizing.c',
    'study.c',
    'table.c',
    'workers.c',
  ),
  dependencies: study_below,
)
study_dep = declare_dependency(link_with: study_lib, dependencies: study_below)
