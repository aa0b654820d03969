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
  // sum = a*b + acc, as one sum of shifted terms
  wire [7:0] sum_and = b & {8{a[7]}};
  wire [6:0] sum_not = ~(a[6:0] & {7{b[7]}});
  wire [6:0] sum_row0 = a[6:0] & {7{b[0]}};
  wire [6:0] sum_row1 = a[6:0] & {7{b[1]}};
  wire [6:0] sum_row2 = a[6:0] & {7{b[2]}};
  wire [6:0] sum_row3 = a[6:0] & {7{b[3]}};
  wire [6:0] sum_row4 = a[6:0] & {7{b[4]}};
  wire [6:0] sum_row5 = a[6:0] & {7{b[5]}};
  wire [6:0] sum_row6 = a[6:0] & {7{b[6]}};
  wire [23:0] sum_x1 =
      {
        sum_row5[3], sum_row3[4], sum_row4[2], sum_row4[6], sum_row3[6], sum_row2[6], sum_not[0],
        sum_row1[5:2], ~sum_and[6:0], acc[6:1]};
  wire [23:0] sum_y1 =
      {
        sum_row6[2], sum_row4[3], sum_row5[1], sum_row5[5], sum_row4[5], sum_row3[5], sum_row1[6],
        sum_row2[4:1], acc[13:7], sum_row0[6:1]};
  wire [23:0] sum_z1 =
      {
        1'b1, sum_row5[2], sum_row6[0], sum_row6[4], sum_row5[4], sum_row4[4], sum_row2[5],
        sum_row3[3:0], sum_not[6:1], 7'd0};
  wire [23:0] sum_half1 = sum_x1 ^ sum_y1;
  wire [23:0] sum_bits1 = sum_half1 ^ sum_z1;
  wire [23:0] sum_carry1 = (sum_x1 & sum_y1) | (sum_half1 & sum_z1);
  wire [15:0] sum_x2 =
      {
        sum_carry1[23], sum_bits1[7], sum_carry1[21], sum_carry1[14], sum_and[7], sum_row6[6],
        sum_row5[6], sum_carry1[8], sum_row6[3], sum_carry1[6], sum_row6[1], sum_carry1[4],
        sum_row4[1:0], sum_carry1[1], sum_row1[1]};
  wire [15:0] sum_y2 =
      {
        sum_bits1[8], sum_bits1[18], sum_bits1[6], sum_bits1[4], acc[14], sum_carry1[10],
        sum_row6[5], sum_carry1[19], sum_carry1[7], sum_carry1[17], sum_carry1[5], sum_carry1[15],
        sum_row5[0], sum_carry1[2], sum_bits1[2], sum_row2[0]};
  wire [15:0] sum_z2 =
      {
        sum_bits1[19], sum_bits1[23], sum_bits1[17], sum_bits1[15], sum_carry1[12], sum_bits1[11],
        sum_carry1[9], sum_bits1[9], sum_carry1[18], sum_carry1[22], sum_carry1[16], sum_bits1[5],
        sum_carry1[3], sum_carry1[13], sum_bits1[13], sum_carry1[0]};
  wire [15:0] sum_half2 = sum_x2 ^ sum_y2;
  wire [15:0] sum_bits2 = sum_half2 ^ sum_z2;
  wire [15:0] sum_carry2 = (sum_x2 & sum_y2) | (sum_half2 & sum_z2);
  wire [8:0] sum_x3 =
      {
        sum_carry1[11], sum_carry1[20], sum_bits1[20], sum_carry2[6:5], sum_bits1[22],
        sum_bits1[16], sum_carry2[2], sum_bits1[3]};
  wire [8:0] sum_y3 =
      {
        sum_bits1[12], sum_bits1[10], sum_carry2[7], sum_carry2[14:13], sum_carry2[4],
        sum_bits1[21], sum_bits2[3], sum_bits1[14]};
  wire [8:0] sum_z3 =
      {
        sum_carry2[10], sum_carry2[8], sum_carry2[15], sum_bits2[7:5], sum_carry2[3], sum_bits2[12],
        sum_carry2[1]};
  wire [8:0] sum_half3 = sum_x3 ^ sum_y3;
  wire [8:0] sum_bits3 = sum_half3 ^ sum_z3;
  wire [8:0] sum_carry3 = (sum_x3 & sum_y3) | (sum_half3 & sum_z3);
  wire [6:0] sum_x4 = {sum_carry2[9], sum_bits2[9:8], sum_bits2[15:13], sum_carry2[12]};
  wire [6:0] sum_y4 = {sum_bits2[10], sum_carry3[6:2], sum_bits2[4]};
  wire [6:0] sum_z4 = {sum_carry3[7], sum_bits3[7:3], sum_carry3[1]};
  wire [6:0] sum_half4 = sum_x4 ^ sum_y4;
  wire [6:0] sum_bits4 = sum_half4 ^ sum_z4;
  wire [6:0] sum_carry4 = (sum_x4 & sum_y4) | (sum_half4 & sum_z4);
  wire [2:0] sum_chunk0 = {1'b0, sum_row1[0], acc[0]} + {1'b0, sum_bits1[0], sum_row0[0]};
  wire [2:0] sum_chunk1 = {1'b0, sum_carry2[0], sum_bits1[1]} + {1'b0, sum_bits2[1:0]};

  wire [2:0] sum_bits_bits = {sum_bits2[2], sum_bits3[8], sum_bits2[11]};
  wire [2:0] sum_carry_bits = {sum_carry3[0], sum_carry3[8], sum_carry2[11]};

  logic p1_acc_bit15_n;
  logic [2:0] p1_sum_bits_bits;
  logic [2:0] p1_sum_carry_bits;
  logic [2:0] p1_sum_bits3_2to0;
  logic [6:0] p1_sum_bits4;
  logic [6:0] p1_sum_carry4;
  logic [2:0] p1_sum_chunk0;
  logic [2:0] p1_sum_chunk1;
  always_ff @(posedge clk) begin
    p1_acc_bit15_n <= ~acc[15];
    p1_sum_bits_bits <= sum_bits_bits;
    p1_sum_carry_bits <= sum_carry_bits;
    p1_sum_bits3_2to0 <= sum_bits3[2:0];
    p1_sum_bits4 <= sum_bits4;
    p1_sum_carry4 <= sum_carry4;
    p1_sum_chunk0 <= sum_chunk0;
    p1_sum_chunk1 <= sum_chunk1;
  end

  // ===== Stage 2
  // sum = a*b + acc, as one sum of shifted terms
  wire sum_all = &p1_sum_chunk1[1:0];
  wire [2:0] sum_chunk2 =
      {1'b0, p1_sum_carry_bits[2], p1_sum_bits_bits[2]} + {1'b0, p1_sum_bits3_2to0[1:0]};
  wire sum_all_1 = &sum_chunk2[1:0];
  wire [2:0] sum_chunk3 =
      {1'b0, p1_sum_carry4[0], p1_sum_bits3_2to0[2]} + {1'b0, p1_sum_bits4[1:0]};
  wire sum_all_2 = &sum_chunk3[1:0];
  wire [2:0] sum_chunk4 = {1'b0, p1_sum_carry4[2:1]} + {1'b0, p1_sum_bits4[3:2]};
  wire sum_all_3 = &sum_chunk4[1:0];
  wire [2:0] sum_chunk5 = {1'b0, p1_sum_carry4[4:3]} + {1'b0, p1_sum_bits4[5:4]};
  wire sum_all_4 = &sum_chunk5[1:0];
  wire [2:0] sum_chunk6 = {1'b0, p1_sum_carry4[6:5]} + {1'b0, p1_sum_bits_bits[1], p1_sum_bits4[6]};
  wire sum_all_5 = &sum_chunk6[1:0];
  wire [2:0] sum_chunk7 =
      {1'b1, p1_acc_bit15_n, p1_sum_carry_bits[1]}
        + {1'b0, p1_sum_carry_bits[0], p1_sum_bits_bits[0]};
  wire sum_carry2_1 = p1_sum_chunk1[2] | (sum_all & p1_sum_chunk0[2]);
  wire sum_carry3_1 =
      sum_chunk2[2] | (sum_all_1 & p1_sum_chunk1[2]) | (sum_all_1 & sum_all & p1_sum_chunk0[2]);
  wire sum_or = sum_chunk4[2] | (sum_all_3 & sum_chunk3[2]);
  wire sum_and_1 = sum_all_3 & sum_all_2;
  wire sum_and_2 = sum_all_5 & sum_all_4;
  wire sum_or_1 = sum_chunk6[2] | (sum_all_5 & sum_chunk5[2]) | (sum_and_2 & sum_or);
  wire sum_carry4_1 = sum_chunk3[2] | (sum_all_2 & sum_carry3_1);
  wire sum_carry5 = sum_or | (sum_and_1 & sum_carry3_1);
  wire sum_carry6 = sum_chunk5[2] | (sum_all_4 & sum_or) | (sum_all_4 & sum_and_1 & sum_carry3_1);
  wire sum_carry7 = sum_or_1 | (sum_and_2 & sum_and_1 & sum_carry3_1);
  wire [2:0] sum_mux = sum_carry7 ? sum_chunk7 + 3'd1 : sum_chunk7;

  wire overflow = sum_mux[2] != sum_mux[1];
  wire [15:0] limit = sum_mux[2] ? 16'h8000 : 16'h7fff;
  wire [15:0] concat_10 =
      {
        sum_mux[1:0], (sum_carry6 ? sum_chunk6[1:0] + 2'd1 : sum_chunk6[1:0]),
        (sum_carry5 ? sum_chunk5[1:0] + 2'd1 : sum_chunk5[1:0]),
        (sum_carry4_1 ? sum_chunk4[1:0] + 2'd1 : sum_chunk4[1:0]),
        (sum_carry3_1 ? sum_chunk3[1:0] + 2'd1 : sum_chunk3[1:0]),
        (sum_carry2_1 ? sum_chunk2[1:0] + 2'd1 : sum_chunk2[1:0]),
        (p1_sum_chunk0[2] ? p1_sum_chunk1[1:0] + 2'd1 : p1_sum_chunk1[1:0]), p1_sum_chunk0[1:0]};
  assign out = overflow ? limit : concat_10;
endmodule
