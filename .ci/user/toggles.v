// Eight flip-flops that never mix and are never overwritten, so that their reliability has a closed form.
module toggles (input clk, rst, input [7:0] flip, output reg [7:0] state);
  always @(posedge clk)
    if (rst) state <= 0;
    else state <= state ^ flip;
endmodule
