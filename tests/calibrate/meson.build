rehearsal = declare_dependency(dependencies: [calibration, cmocka],
  link_with: static_library('rehearsal', 'rehearsal.c', link_with: trial,
    dependencies: [calibration, cmocka]))
executable('rehearse', 'rehearse.c', dependencies: rehearsal)
