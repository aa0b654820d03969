// Adds the numbers from 1 to 10 in a hardware loop, and stores the sum in scalar memory at 0x10.
        MOV.I32 S0, 0
        LOOP 1, 10, 1, <=, done     // counts in S32
        NOP
        NOP
        NOP
        NOP; ADD.I32 S0, S0, S32
        NOP
        NOP
        NOP
done:
        NOP
        NOP
        NOP
        NOP; NOP; NOP; ST_L 0x10, S0
        NOP; HALT; HALT; NOP
