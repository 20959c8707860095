ssd_lib = static_library(
  'ssd',
  files(
    'capacity.c',
    'commands.c',
    'config.c',
    'file.c',
    'firmware.c',
    'health.c',
    'image.c',
    'inspect.c',
    'link.c',
    'power.c',
    'refit.c',
    'report.c',
    'requests.c',
    'run.c',
    'synonyms.c',
    'upkeep.c',
  ),
  presets,
  dependencies: buffer_dep,
)
ssd_dep = declare_dependency(link_with: ssd_lib, dependencies: buffer_dep)
