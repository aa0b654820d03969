# From C to a Yosys netlist. Run `make` here, or `make check` to simulate the Verilog first.
BITKILN ?= bitkiln
BUILD ?= build
FLAGS = --top blend --stages 2

$(BUILD)/blend.json: $(BUILD)/blend.sv
	yosys -q -p 'read_verilog -sv "$<"; synth -top blend; write_json "$@"'

$(BUILD)/blend.sv: blend.c
	mkdir -p $(BUILD)
	$(BITKILN) rtl $< $(FLAGS) -o $@ --depfile $(BUILD)/blend.d

check: blend.c
	$(BITKILN) check $< $(FLAGS)

.PHONY: check

# With this, a change to pixel.h rebuilds too.
-include $(BUILD)/blend.d
