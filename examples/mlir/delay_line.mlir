// Gives back each sample eight pushes later, from a ring buffer.
hw.module private @pointer(in %clock: !seq.clock, in %reset: i1, in %step: i1, out value: i3) {
  %zero = hw.constant 0 : i3
  %one = hw.constant 1 : i3
  %count = seq.compreg.ce %next, %clock, %step reset %reset, %zero : i3
  %next = comb.add %count, %one : i3
  hw.output %count : i3
}

hw.module @delay_line(in %clock: !seq.clock, in %reset: i1, in %push: i1, in %sample: i8, out oldest: i8) {
  %at = hw.instance "head" @pointer(clock: %clock: !seq.clock, reset: %reset: i1, step: %push: i1) -> (value: i3)
  %ring = seq.firmem 0, 1, undefined, port_order : <8 x 8>
  %oldest = seq.firmem.read_port %ring[%at], clock %clock : <8 x 8>
  seq.firmem.write_port %ring[%at] = %sample, clock %clock enable %push : <8 x 8>
  hw.output %oldest : i8
}
