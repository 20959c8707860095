presets = custom_target(
  'presets',
  input: ['hybrid.ini', 'wap-paper.ini', 'femu.ini', 'slc.ini', 'mlc.ini', 'modern.ini', 'sn640.ini', 'instant.ini'],
  output: 'presets.c',
  command: [embed, 'ssd_presets', '@INPUT@'],
  capture: true,
)
