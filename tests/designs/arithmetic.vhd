-- The constructs that GHDL 2.0 writes wrongly as Verilog.
library ieee;
use ieee.std_logic_1164.all, ieee.numeric_std.all;

entity stage is
  port (clk : in std_logic; op : in unsigned(1 downto 0); d : in signed(3 downto 0); q : out signed(3 downto 0));
end;
architecture rtl of stage is
  type words is array (0 to 3) of signed(3 downto 0);
  signal ram : words := (x"1", x"2", x"3", x"4");
  signal picked : signed(3 downto 0);
begin
  with op select picked <= not d when "00", x"5" when "01", d when others;
  process (clk) begin
    if rising_edge(clk) then ram(to_integer(op)) <= picked; end if;
  end process;
  q <= ram(to_integer(unsigned(d(1 downto 0))));
end;

library ieee;
use ieee.std_logic_1164.all, ieee.numeric_std.all;

entity arithmetic is
  generic (first : integer := 3);
  port (Clk, rst : in std_logic; op : in unsigned(1 downto 0); a, b : in signed(3 downto 0);
        total, stored, shifted, quotient, modulus, remainder, size, least, most, turned, table : out signed(3 downto 0);
        product : out signed(7 downto 0); less, chosen, parity, busy : out std_logic;
        wide : out std_logic_vector(39 downto 0); placed : out unsigned(3 downto 0));
end;
architecture rtl of arithmetic is
  type phase is (idle, running, done);
  type constants is array (0 to 3) of signed(3 downto 0);
  constant rom : constants := (x"7", x"9", x"0", x"c");
  signal state : phase := running;
  signal acc : signed(3 downto 0) := to_signed(first, 4);
  signal odd : signed(3 downto 0) := x"1";
begin
  process (clk, rst) begin
    if rst = '1' then
      acc <= (others => '0');
    elsif rising_edge(clk) then
      case op is
        when "00" => acc <= acc + a;
        when "01" => acc <= acc - a;
        when others => acc <= not acc;
      end case;
    end if;
  end process;
  process (clk) begin
    if rising_edge(clk) then
      case state is
        when idle => if a < 0 then state <= running; end if;
        when running => state <= done;
        when others => state <= idle;
      end case;
    end if;
  end process;
  process (op, a) begin
    placed <= "0110";
    placed(to_integer(op)) <= a(0);
  end process;
  inner : entity work.stage port map (clk, op, a, stored);
  odd <= b(3 downto 1) & '1';
  total <= acc;
  shifted <= shift_right(a, to_integer(op));
  turned <= signed(rotate_left(unsigned(a), to_integer(op)) xor rotate_right(unsigned(b), 1));
  quotient <= a / odd;
  modulus <= a mod odd;
  remainder <= a rem odd;
  size <= abs a;
  least <= minimum(a, b);
  most <= signed(maximum(unsigned(a), unsigned(b)));
  table <= rom(to_integer(op));
  product <= a * b;
  less <= '1' when a < b else '0';
  chosen <= b(to_integer(op));
  parity <= xor a;
  busy <= '1' when state = running else '0';
  wide <= x"123456789a" when a(1) = '1' else (others => '1');
end;
