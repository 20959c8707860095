trace_lib = static_library(
  'trace',
  files(
    'block_events.c',
    'columns.c',
    'detect.c',
    'feed.c',
    'fields.c',
    'footprint.c',
    'formats.c',
    'generator.c',
    'inflow.c',
    'iolog.c',
    'pair_map.c',
    'parser.c',
    'profile.c',
    'reader.c',
    'source.c',
    'statistics.c',
    'writer.c',
  ),
  dependencies: [util_dep, buffer_dep, libarchive, zlib],
)
trace_dep = declare_dependency(link_with: trace_lib, dependencies: util_dep)
