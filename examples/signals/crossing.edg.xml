<edges>
  <edge id="main_in" from="west" to="centre"/>
  <edge id="main_out" from="centre" to="east"/>
  <edge id="side_in" from="south" to="centre"/>
  <edge id="side_out" from="centre" to="north"/>
</edges>
