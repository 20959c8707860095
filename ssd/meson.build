ssd_lib = static_library(
  'ssd',
  files(
    'capacity.c',
    'config.c',
    'file.c',
    'firmware.c',
    'image.c',
    'inspect.c',
    'link.c',
    'power.c',
    'refit.c',
    'report.c',
    'requests.c',
    'synonyms.c',
  ),
  presets,
  dependencies: buffer_dep,
)
ssd_dep = declare_dependency(link_with: ssd_lib, dependencies: buffer_dep)
