# The parameters that take more than their declared type holds. Each has an entry of its own, so that it holds for
# every format with that parameter.
messages:
  config_stepper:
    - params: {invert_step: {width: int16}}
    - params: {step_pin: {width: uint32}, dir_pin: {width: uint32}}

  # -1 is a pull-down.
  buttons_add: {params: {pull_up: {width: int16, named: Pull}}}
  config_counter: {params: {pull_up: {width: int16, named: Pull}}}
  config_tmcuart: {params: {pull_up: {width: int16, named: Pull}}}
  config_end_stop: &endstop
    - params: {pull_up: {width: int16, named: Pull}}
    - params: {pin: {width: uint32}}
  config_endstop: *endstop

  # Like those of a stepper and an endstop, this pin may be up to 65663 on the Linux MCU.
  config_ldc1612_with_intb: {params: {intb_pin: {width: uint32}}}

  stm32_timer_output: {params: {on_ticks: {width: uint32}}}

named:
  Pull:
    doc: The resistor inside the MCU that holds an input pin at a level while nothing drives it.
    values:
      Down: {value: -1, doc: "Holds the pin low. AVR chips have no pull-down, and leave the pin floating."}
      None: {value: 0, doc: Leaves the pin floating.}
      Up: {value: 1, doc: Holds the pin high.}
