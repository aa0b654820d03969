// A watchdog in the sv dialect: it barks when `limit` cycles pass with no kick.
sv.macro.decl @SYNTHESIS
sv.macro.decl @PRINTF_COND_
!mode = !hw.enum<IDLE, COUNTING, BARKING>
hw.module @watchdog(in %clk: i1, in %rst: i1, in %kick: i1, in %limit: i4, out bark: i1)
    attributes {comment = "Barks until it is reset."} {
  %idle = hw.enum.constant IDLE : !mode
  %counting = hw.enum.constant COUNTING : !mode
  %barking = hw.enum.constant BARKING : !mode
  %zero = hw.constant 0 : i4
  %one = hw.constant 1 : i4
  %stderr = hw.constant 0x80000002 : i32
  %mode = sv.reg : !hw.inout<!mode>
  %count = sv.reg : !hw.inout<i4>
  %0 = sv.read_inout %mode : !hw.inout<!mode>
  %1 = sv.read_inout %count : !hw.inout<i4>
  %is_late = comb.icmp uge %1, %limit : i4
  sv.alwaysff(posedge %clk) {
    sv.case %0 : !mode
    case IDLE: {
      sv.if %kick {
        sv.passign %mode, %counting : !mode
      }
    }
    case COUNTING: {
      sv.if %kick {
        sv.passign %count, %zero : i4
      } else {
        sv.if %is_late {
          sv.passign %mode, %barking : !mode
          %print = sv.macro.ref.expr @PRINTF_COND_() : () -> i1
          sv.if %print {
            sv.fwrite %stderr, "no kick for %0d cycles\0A"(%1) : i4
          }
        } else {
          %2 = comb.add %1, %one : i4
          sv.passign %count, %2 : i4
        }
      }
    }
  }(syncreset : posedge %rst) {
    sv.passign %mode, %idle : !mode
    sv.passign %count, %zero : i4
  }
  %3 = hw.bitcast %0 : (!mode) -> i2
  %unused = hw.constant 3 : i2
  %is_sound = comb.icmp ne %3, %unused : i2
  sv.assert.concurrent posedge %clk, %is_sound label "known_mode"
  %bark = hw.enum.cmp %0, %barking : !mode, !mode
  hw.output %bark : i1
}
