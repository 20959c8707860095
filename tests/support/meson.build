support_lib = static_library(
  'support',
  files('mechanisms.c', 'memory_media.c', 'shadow.c', 'shadow_zones.c', 'testing.c'),
  c_args: no_input_args,
  dependencies: [ssd_dep, cmocka],
)
support_dep = declare_dependency(link_with: support_lib, dependencies: [ssd_dep, cmocka])
