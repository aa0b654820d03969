// Scales a signed sample by an unsigned gain with 8 fraction bits, and adds an offset.
hw.module @gain(in %sample: si12, in %gain: ui10, in %offset: si12, out level: si15, out negative: i1) {
  %scaled = hwarith.mul %sample, %gain : (si12, ui10) -> si22
  %bits = hwarith.cast %scaled : (si22) -> i22
  %whole = comb.extract %bits from 8 : (i22) -> i14
  %signed = hwarith.cast %whole : (i14) -> si14
  %level = hwarith.add %signed, %offset : (si14, si12) -> si15
  %zero = hwarith.constant 0 : ui1
  %negative = hwarith.icmp lt %level, %zero : si15, ui1
  hw.output %level, %negative : si15, i1
}
