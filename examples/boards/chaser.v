// A light that runs along five LEDs, and turns round while the button is held.
module chaser #(parameter SLOW = 21) (input clk, rst, back, output reg [4:0] lights = 1);
  reg [SLOW-1:0] wait_count = 0;
  always @(posedge clk)
    if (rst) begin
      wait_count <= 0;
      lights <= 1;
    end else begin
      wait_count <= wait_count + 1;
      if (&wait_count) lights <= back ? {lights[0], lights[4:1]} : {lights[3:0], lights[4]};
    end
endmodule
