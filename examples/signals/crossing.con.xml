<connections>
  <connection from="main_in" to="main_out"/>
  <connection from="side_in" to="side_out"/>
</connections>
