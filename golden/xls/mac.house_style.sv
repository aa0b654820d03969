// -----------------------------------------------------------------------------
// mac: generated from mac.ir. Do not edit.
// -----------------------------------------------------------------------------
`default_nettype none

// A pipeline of 2 stages, with a latency of 1 cycle. It takes an item each cycle.
module mac
(
    input  wire clk
  , input  wire [7:0] a
  , input  wire [7:0] b
  , input  wire [15:0] acc
  , output wire [15:0] out
);
  // ===== Stage 1
  wire [7:0] product_and = b & {8{a[7]}};
  wire [16:0] sum_add = {3'd0, ~(a[6:0] & {7{b[7]}}), 7'd0} + {10'd0, a[6:0]} * {10'd0, b[6:0]};

  logic [16:0] p1_sum_add_3;
  logic [14:0] p1_sum_add_14to0;
  always_ff @(posedge clk) begin
    p1_sum_add_3 <=
        {2'd0, product_and[7], ~product_and[6:0], 7'd0} + ({1'b0, ~acc[15], acc[14:0]} - 17'd65280);
    p1_sum_add_14to0 <= sum_add[14:0];
  end

  // ===== Stage 2
  wire [8:0] sum_add_1 = {1'b0, p1_sum_add_3[7:0]} + {1'b0, p1_sum_add_14to0[7:0]};
  wire [8:0] sum_add_2 = p1_sum_add_3[16:8] + {2'd0, p1_sum_add_14to0[14:8]};
  wire [8:0] sum_mux = sum_add_1[8] ? sum_add_2 + 9'd1 : sum_add_2;
  wire overflow = sum_mux[8] != sum_mux[7];
  wire [15:0] limit = sum_mux[8] ? 16'h8000 : 16'h7fff;
  assign out = overflow ? limit : {sum_mux[7:0], sum_add_1[7:0]};
endmodule
