module counter(input clk, input rst, input enable, output reg [3:0] count);
  always @(posedge clk)
    if (rst) count <= 0;
    else if (enable) count <= count + 1;
endmodule
