namespace Topics.Bench.Load;

/// <summary>The run cannot start or go on. The message says in one line why, and how to put it right.</summary>
internal sealed class BenchException(string message) : Exception(message);
