foreach name : ['gc', 'mappings', 'mechanisms', 'modern', 'nand', 'timing', 'wear']
  program = executable('test_' + name, 'test_' + name + '.c', dependencies: [support_dep, maths])
  test('firmware ' + name, program, suite: 'firmware', timeout: 200)
endforeach
