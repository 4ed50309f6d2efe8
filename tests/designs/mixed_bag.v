// Something for each kind of cell that an FPGA has: adders, wide logic, and flip-flops with every control.
module mixed_bag (input clk, rst, en, input [5:0] a, b, output reg [5:0] sum = 0, output less, output wide,
                  output reg [5:0] q = 6'b010110, output [5:0] difference);
  assign less = a < b, difference = a - sum, wide = 64'h9e3779b97f4a7c15 >> (a ^ b) & 1;
  always @(posedge clk) if (rst) sum <= 0; else if (en) sum <= sum + a;
  always @(posedge clk or posedge rst) if (rst) q[0] <= 0; else q[0] <= a[0];
  always @(posedge clk or posedge rst) if (rst) q[1] <= 1; else if (en) q[1] <= a[1];
  always @(posedge clk) if (b[0]) q[2] <= 1; else if (en) q[2] <= a[2];
  always @(posedge clk) if (en) q[3] <= b[1] ? 1'b0 : a[3];
  always @(posedge clk) if (!en) q[4] <= a[4];
  always @(posedge clk) q[5] <= ~q[5];
endmodule
